from pathlib import Path

import pvcore

test_contract = pvcore.testing.contract_tests("writer", "excel.csv")


def test_only_the_name_for_excel_gets_a_byte_order_mark(cli):
    Path("module.toml").write_text(
        'name = "Sönne Ω"\nisc = 8.21\nvoc = 32.9\nimp = 7.61\nvmp = 26.3\ncells = 54', "utf-8"
    )
    assert cli("datasheet", "module.toml", "-o", "a.csv", "-o", "a.EXCEL.csv").exit_code == 0
    plain = Path("a.csv").read_bytes()
    assert plain.startswith(b"name,")
    assert "Sönne Ω".encode() in plain
    assert Path("a.EXCEL.csv").read_bytes() == b"\xef\xbb\xbf" + plain
