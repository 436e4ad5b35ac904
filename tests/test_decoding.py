"""One short name in a table of numbers must be enough to tell the code page."""

import pytest

from pvcore.toolkit.reading import decode

NAMES = {
    "cp1252": [
        "Módulo",
        "Stromstärke",
        "José Peña",
        "Température",
        "Größe",
        "Søren",
        "Tensão",
        "Éclairement",
    ],
    "cp1250": ["Napięcie", "Moduł słoneczny", "Měření článku", "Żółć gęślą"],
    "cp1254": ["Akım", "Güneş ışığı"],
    "cp850": ["Stromstärke", "Température"],
    "cp1251": ["Модуль", "Хевел", "образец", "ТОК", "Сонячна панель"],
    "cp1253": ["Τάση", "Ρεύμα", "Πλαίσιο", "Θερμοκρασία", "φωτοβολταϊκό", "Δείγμα 1", "Ηλιακό πάνελ"],
    "cp1256": ["الجهد", "التيار", "لوح شمسي", "درجة الحرارة", "وحدة"],
    "cp874": ["แรงดัน", "กระแส", "แผงโซลาร์", "อุณหภูมิ", "ตัวอย่าง"],
    "cp949": ["한화", "모듈", "한화큐셀", "태양광", "신성", "현대에너지", "시료 1", "엘지"],
    "gb18030": ["隆基", "组件", "天合光能", "晶科", "阿特斯", "样品1", "东方日升", "单晶硅"],
    "cp932": ["シャープ", "京セラ", "太陽電池", "モジュール"],
    "big5": ["太陽能模組", "電壓", "元晶"],
}
TABLE = "name,Isc,Voc\n{},8.21,32.9\nB,8.3,33\n"


@pytest.mark.parametrize("encoding", NAMES)
def test_a_short_name(encoding):
    found = [decode(TABLE.format(name).encode(encoding)) for name in NAMES[encoding]]
    assert found == [TABLE.format(name) for name in NAMES[encoding]]


@pytest.mark.parametrize("name", ["Módulo", "Größe", "隆基", "한화", "Модуль", "Τάση"])
def test_one_stray_byte_leaves_utf8_as_it_is(name):
    text = TABLE.format(name)
    assert decode(text.encode() + b"caf\xe9,1,2\n") == text + "café,1,2\n"
    assert decode(text.encode() + b"\xff\n").startswith(text)


def test_a_name_far_down_a_long_file():
    text = "0.1,0.2\n" * 20_000 + "Модуль\n" + "0.1,0.2\n" * 20_000
    assert decode(text.encode("cp1251")) == text
