"""Every option that a message suggests is run on the file that drew it."""

from pathlib import Path

import pytest

from tests.formats import messy_sheets

TAGGED = "year,left_tag,right_tag|2021,A1,A2|2021,A3,A4|2023,A3,A4|"
TROUBLE = [
    "history|11 10 11|11 11 11",
    "history,freq|11 10 11,10|11 10 10,30",
    "history|11 BB 00|11 10 10",
    "history,marked|11 BB 00,no|11 10 11,yes|11 11 11,no",
    "history|1100|1111|0011",
    "history,marked|11U0,yes|1011,no",
    "history,freq|111000,9|101010,9|101,3|10,7",
    "history,freq|121,9|122,9|211,4",
    "history;freq|111;1.200",
    "history,count,n,no of animals|111,1,2,3",
    "history,animals|110,14|011,3",
    "id,history,count|a,111,4",
    "history,released|110,yes|011,no",
    "history,fate|110,free|011,free|111,pot",
    "history,Age (years)|110,1|011,4|111,9",
    "encounters,sex|110,F|011,M",
    "spring,summer,autumn|1,0,1|0,1,1",
    "y98,y99,y00|1,0,0|0,1,1",
    "t1,t2,time3|1,0,1|1,1,0",
    "p1,p2,p3,x1,x2,x3|1,0,1,1,1,0|1,1,0,0,1,1",
    "date,id,scar1,scar2|2020-01-01,a,0,1|2020-02-01,a,1,1",
    "110 4 1;|110 2 2;|011 7 3;",
    "110 4 6;|101 2 2;|011 7 3;",
    "111000 12 1 0;|001010 9 0 1;|101000 -4 0 1;",
    "|".join(["110 1", "011 2"] * 5),
    "110 F 3|011 M 2",
    "date,tag|01/02/2020,a|01/03/2020,a",
    "date,tag|03-Jun-47,a|03-Jun-48,a",
    "date,tag|2020-01-01,a|2020-01-02,a|2020-06-01,a",
    "date,tag|" + "|".join(f"2020-{1 + n // 28:02}-{1 + n % 28:02},a" for n in range(70)),
    "season,tag|spring,a|autumn,a",
    "session,tag|S1,a|S2,a|S4,a",
    "year,month,tag|2020,1,a|2021,2,a",
    "Tagged on,Seen on,tag|2020-01-01,2020-01-01,A1|2020-01-01,2021-01-01,A1",
    "id,date,date|a,2020-05-01,2020-05-02|a,2021-05-01,2021-05-02",
    "name,year,tag1,tag2|F1,2020,Y,Y|F1,2021,Y,N",
    "occasion,tag,Perm|1,a,no|2,a,yes",
    "occasion,tag,count|1,a,3|2,a,1",
    "occasion,tag,seen|1,a,by boat|2,a,on foot",
    "occasion,id,tag|1,p,a|2,p,b|1,q,c|2,q,c",
    "id,year|A1,2021|A2,2021|A3,2021|Bob,2021|A1,2022|A?,2022",
    "id,year,left,right|a,2021,1,1|a,2022,1,torn|b,2021,1,1",
    "year,tag,status|2021,A1,dead|2022,A1,alive",
    "year,tag,status|2021,A1,ok|2021,A2,ok|2021,A3,ok|2022,A1,dead|2022,A2,pot|2022,A3,ok|2023,A3,ok",
    TAGGED + "2022,A1,A4|2022,A5,A6|2023,A5,|2021,A7,A8",
    TAGGED + "2022,A1,lost|2023,A1,A2",
    TAGGED + "2022,A1?,scar 2cm",
    TAGGED + '2022,A1,"torn, old"',
]


def check(told):
    """Each suggestion leads on: to data, or at least to another message than the one it answers."""
    tried = 0
    for message in told.messages:
        for suggestion in told.suggestions(message):
            after = told.follow(suggestion)
            assert message not in after.messages, suggestion
            assert after.data or any(map(after.suggestions, after.messages)), after.messages
            tried += 1
    return tried


@pytest.mark.parametrize("text", TROUBLE, ids=lambda text: text[:45])
def test_in_small_files(tmp_path, advice, text):
    (path := tmp_path / "sheet.txt").write_text(text.replace("|", "\n"))
    assert check(advice(path))


def test_in_field_files_and_messy_sheets(tmp_path, advice):
    paths = [messy_sheets.write(name, tmp_path) for name in messy_sheets.SHEETS]
    paths += (Path(__file__).parent / "field_files").iterdir()
    assert sum(check(advice(path)) for path in paths) > 40
