import pvcore

test_png_contract = pvcore.testing.contract_tests("writer", "png")
test_svg_contract = pvcore.testing.contract_tests("writer", "svg")
test_pdf_contract = pvcore.testing.contract_tests("writer", "pdf")
