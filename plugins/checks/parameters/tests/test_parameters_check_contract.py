import pvcore

test_contract = pvcore.testing.contract_tests("check", "parameters")
