"""Invented sheets with the habits of real ones: restarted counts, subtotals and spare columns."""

import pandas as pd
import pytest

from jstl_bayes import check_histories, read_histories


def cured(table, doubt_about):
    """The histories after the first cure of the doubt that names a column."""
    checked = check_histories(table)
    (doubt,) = [each for each in checked.doubts if doubt_about in each.columns]
    return read_histories(table, **checked.options_with(doubt.cures[0]))


def doubted(table, **options):
    return {name for doubt in check_histories(table, **options).doubts for name in doubt.columns}


def yearly(animals=24, years=(2019, 2020, 2021, 2022)):
    """Each animal is caught in two years running."""
    starts = [(n, n % (len(years) - 1)) for n in range(animals)]
    rows = [(n, f"K{100 + n}", years[start + k]) for n, start in starts for k in (0, 1)]
    return pd.DataFrame(rows, columns=["animal", "tag", "year"]).set_index("animal")


def nights():
    """Two sessions. Nothing was caught on the first night of the second."""
    caught = {("May", 1): "abc", ("May", 2): "ad", ("May", 3): "be", ("Aug", 2): "af"}
    caught[("Aug", 3)] = "cf"
    months = {"May": "05", "Aug": "08"}
    rows = [
        (session, night, f"2021-{months[session]}-1{night}", f"{animal}7")
        for (session, night), animals in caught.items()
        for animal in animals
    ]
    return pd.DataFrame(rows, columns=["session", "occasion", "quando", "id"])


def test_nights_that_are_counted_again_in_each_session():
    data = cured(nights().drop(columns="quando"), "session")
    assert (data.n_records, data.n_occasions, data.at_visits.sum()) == (6, 2, 11)
    assert not data.design.doubts


def test_unused_dates_show_that_nights_are_counted_again():
    data = cured(nights().drop(columns="session"), "quando")
    assert sorted(data.text()) == ["00011", "00100", "01000", "10001", "10100", "11010"]


def test_occasions_that_only_straddle_new_year_raise_no_doubt():
    table = yearly().reset_index(drop=True)
    table["occasion"] = table.year - 2018
    table["year"] += table.index % 3 == 0
    table.loc[table.occasion == 1, "year"] = 2019
    assert not doubted(table)


def test_dates_of_birth_do_not_put_the_occasions_in_doubt():
    table = yearly()
    table["occasion"] = table.pop("year") - 2018
    table["nato"] = [f"2015-03-{10 + n % 4}" for n in table.index]
    assert "occasion" not in doubted(table.reset_index(drop=True))


@pytest.mark.parametrize(("heading", "kinds"), [("Pond", True), ("site_id", True), ("eggs", False)])
def test_numbered_places_are_kinds_of_animal(heading, kinds):
    table = yearly()
    table[heading] = 1 + table.index % 2
    assert (heading in doubted(table.reset_index(drop=True))) == kinds


@pytest.mark.parametrize("dates", [("19/5/6", "19/5/16"), ("19/05/06", "19/05/31")])
def test_short_dates_with_the_year_first(dates):
    data = cured(pd.DataFrame({"date": dates, "tag": "A1"}), "date")
    assert data.design.occasions[0] == "2019-05-06"


def test_a_full_column_of_years_outranks_a_few_dates_of_recovery():
    table = yearly().reset_index(drop=True).rename(columns={"year": "Winter_of_haul"})
    table["Recapture_by_angler"] = ["2022-08-03", "2022-09-14"] + [""] * 46
    data = read_histories(table)
    assert (data.n_records, data.design.occasions) == (24, (2019, 2020, 2021, 2022))
    assert {"Winter_of_haul", "Recapture_by_angler"} <= doubted(table)


def test_numbers_that_are_issued_again_where_recaptures_are_few():
    rows = [(2010 + n % 2, f"F{500 + n}", "no") for n in range(120)]
    rows += [(2012, f"F{500 + n}", "yes") for n in range(5)]
    again = [(2013, f"F{600 + n}", "no") for n in range(4)]
    columns = ["year", "tag", "recapture"]
    assert not doubted(pd.DataFrame(rows, columns=columns))
    (doubt,) = check_histories(pd.DataFrame(rows + again, columns=columns)).doubts
    assert (doubt.columns, doubt.rows.tolist()) == (("recapture",), [125, 126, 127, 128])


def test_where_a_tag_was_recovered_is_no_record_of_its_loss():
    table = yearly().reset_index(drop=True)
    table["tag_return_location"] = ["", "harbour", "", "sound"] * 2 + [""] * 40
    assert not doubted(table)


def test_what_only_goes_with_a_death_is_no_fate():
    table = yearly(240).reset_index(drop=True)
    died = (table.index % 2 == 1) & (table.year < 2022) & (table.index < 120)
    table["measurer"] = ["lab" if each else "" for each in died]
    table["Dead"] = died.astype(int)
    assert doubted(table) == {"Dead"}
    assert cured(table, "Dead").lost.sum() == 40
    assert doubted(table.drop(columns="Dead")) == {"measurer"}


def test_subtotals_and_headings_that_wrap_or_repeat(rows):
    heading = 'kind,"Found in\npass 1","Found in\npass 2",checked,checked'
    data = rows(f"{heading}|a,1,1,1,0|a,1,0,1,0|Count:,2,1,,|a,0,1,1,0|Subtotal,0,1,,|Total,2,2,,")
    assert data.text() == ["11", "10", "01"]
    assert not data.design.doubts
    assert "\n" not in " ".join(data.design.notes)


def test_a_rare_fate_that_is_followed_by_a_capture_is_not_offered_as_a_loss():
    table = yearly(240).reset_index(drop=True)
    kept = (table.index % 2 == 1) & (table.year < 2022) & (table.index < 120)
    table["released"] = ["museum" if each else "river" for each in kept]
    table.loc[0, "released"] = "lake"
    data = cured(table, "released")
    assert (data.n_records, data.lost.sum()) == (240, 40)


def test_row_names_of_a_table_that_was_sorted_in_r(tmp_path):
    table = yearly().reset_index(drop=True).sort_values("year")
    table.index += 1
    table.to_csv(tmp_path / "sorted.txt", sep="\t", index_label=False)
    data = read_histories(tmp_path / "sorted.txt")
    assert sorted(data.text()) == sorted(read_histories(table).text())
    (doubt,) = data.design.doubts
    assert "R's row name" in doubt


def test_seasons_that_come_round_each_year_can_give_way_to_the_dates():
    table = yearly().reset_index(drop=True)
    table["season"] = ["spring", "spring", "summer", "summer"] * 12
    table["date"] = table.year.astype(str) + table.season.map({"spring": "-05", "summer": "-06"})
    table["date"] += "-01"
    (doubt,) = [each for each in check_histories(table).doubts if "season" in each.columns]
    by_dates = next(cure for cure in doubt.cures if cure.options == {"keep": "season"})
    assert (by_dates.keeps.captures, by_dates.keeps.occasions) == (48, 4)


def test_measurements_with_units_are_not_offered_as_tag_numbers():
    table = yearly().reset_index(drop=True).assign(tag=[f"K{100 + n}" for n in range(48)])
    table["weighed"] = [f"5/{10 + n // 2} 3.{n // 2 % 10}g" for n in table.index]
    assert not doubted(table)


def test_one_slip_does_not_suggest_that_a_sex_means_unknown():
    table = yearly()
    table["sex"] = [("F", "M", "FJ")[n % 3] for n in table.index]
    table = table.reset_index(drop=True)
    table.loc[1, "sex"] = "M"
    (doubt,) = check_histories(table).doubts
    assert [cure.options for cure in doubt.cures] == [{"keep": "sex"}]


def test_the_night_of_trapping_is_no_age_and_the_crew_is_no_population():
    rows = [
        (f"2021-05-{10 + 3 * grid + day}", day, f"K{grid}{n}", f"crew {'AB'[grid]}")
        for grid in (0, 1)
        for n in range(12)
        for day in (1 + n % 2, 2 + n % 2)
    ]
    rows += [("2021-05-13", 1, "K99", "crew B")]
    assert not doubted(pd.DataFrame(rows, columns=["date", "Day", "tag", "Observer"]))


def test_a_doubt_that_two_columns_raise_is_given_once():
    table = pd.DataFrame({"year": [1, 2, 1, 2], "tag": ["041", "41", "52", "52"]})
    (doubt,) = check_histories(table.assign(id=table.tag)).doubts
    assert "leading zeros" in doubt.finding


def test_years_that_were_saved_with_a_decimal_point(rows):
    data = rows("RelYear,tag|2015.0,A1|2015.0,A2|2016.0,A1")
    assert (data.text(), data.design.occasions) == (["11", "10"], (2015, 2016))


@pytest.mark.parametrize(("last", "doubts"), [("", 1), ("U", 0), ("lost", 0), ("R{}", 0)])
def test_a_side_that_nobody_filled_in(rows, last, doubts):
    animals = [f"a{n},L{n},R{n},L{n},R{n},L{n},{last.format(n)}" for n in range(1, 13)]
    data = rows("|".join(["id,2021_L,2021_R,2022_L,2022_R,2023_L,2023_R", *animals]))
    assert len(data.design.doubts) == doubts
    assert all("at occasion 2023, and 12 animals" in each for each in data.design.doubts)
