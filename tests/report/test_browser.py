"""The page in Chromium."""

import pytest


@pytest.fixture(scope="module")
def demo_visit(visit, demo_project):
    return visit(demo_project / "report.html")


@pytest.fixture(scope="module")
def odd_visit(visit, odd_page):
    return visit(odd_page)


def cells(page, selector):
    rows = page.locator(f"{selector} tbody").first.locator("tr").all_inner_texts()
    return {name: rest for name, *rest in (row.split("\t") for row in rows)}


def lines(page, section):
    script = "plot => Object.fromEntries(plot.data.map(trace => [trace.name, trace.y]))"
    return page.locator(f"#{section} .plot").first.evaluate(script)


def choose(page, section, **labels):
    for name, label in labels.items():
        page.locator(f"#{section} select[name={name}]").first.select_option(label=label)
    page.wait_for_selector("body[data-drawn=true]")


def test_every_chart_is_drawn_with_no_request_and_no_complaint(demo_visit, demo_project):
    page = demo_visit.page
    drawn = page.locator(".plot:visible:has(.trace)").count()
    assert drawn == page.locator(".plot:visible").count() > 30
    assert demo_visit.requests == [(demo_project / "report.html").as_uri()]
    assert demo_visit.complaints == []
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def test_the_three_answers_fit_a_laptop_screen(demo_visit):
    page = demo_visit.page
    page.evaluate("scrollTo(0, 0)")
    headings = page.locator("#summary .columns h3").all_inner_texts()
    assert headings == ["How high it goes", "What changed", "What to distrust"]
    box = page.locator("#summary .columns").bounding_box()
    assert box["y"] + box["height"] <= 768


def test_the_first_table_equals_the_warehouse(demo_visit, demo):
    table = cells(demo_visit.page, "#summary")
    rows = demo.sql("FROM scenario_summary WHERE poisson_lambda = 3").set_index(
        ["model", "scenario"]
    )
    assert len(table) == len(rows.loc["recommended"])
    row, paper = (rows.loc[model, "severe_recession"] for model in ("recommended", "arx"))
    low = demo.sql("SELECT min(cet1_ratio) FROM bank_system_capital").iat[0, 0]
    assert table["Severe recession"] == [
        str(row.quarters),
        f"{row.cumulative_loss:,.0f}",
        f"{row.cumulative_loss / row.exposure:.2%}",
        f"{paper.cumulative_loss:,.0f}",
        f"{low:.2%}",
    ]


def test_a_choice_moves_every_section_to_the_warehouse_s_figures(demo_visit, demo):
    page = demo_visit.page
    choose(page, "projections", scenario="Baseline", segment="Mining", poisson_lambda="λ = 2")
    choose(page, "losses", model="ARX", poisson_lambda="λ = 2")
    case = "scenario = 'baseline' AND poisson_lambda = 2 AND model = 'arx'"
    path = demo.sql(
        f"SELECT pd FROM projections WHERE {case} AND segment = 'mining' ORDER BY quarter"
    )
    expected = pytest.approx(list(100 * path["pd"]), rel=5e-4)
    assert lines(page, "projections")["ARX"][1:] == expected
    assert lines(page, "drivers")["ARX path"] == expected
    losses = demo.sql(f"SELECT bank, sum(loss) FROM expected_losses WHERE {case} GROUP BY bank")
    table = cells(page, "#losses")
    assert {bank: table[bank][1] for bank in losses["bank"]} == {
        bank: f"{loss:,.0f}" for bank, loss in losses.to_numpy()
    }
    assert demo_visit.complaints == []


def test_a_view_can_be_left_and_chosen_again(odd_visit):
    page = odd_visit.page
    first = lines(page, "history")
    choose(page, "history", segment="Mining")
    assert lines(page, "history") != first
    # Industries have no quantile models, so that chooser stays where it was.
    assert page.locator("#models select[name=segment]").last.input_value() == "corporate"
    choose(page, "history", segment="Corporate")
    assert lines(page, "history") == first


def test_names_stay_text(odd_visit, odd, odd_page):
    page = odd_visit.page
    assert page.locator("h1").inner_text() == odd.title
    assert odd.note in page.locator("#summary").inner_text()
    assert {odd.script, odd.formula} < set(cells(page, "#losses"))
    ticks = page.locator("#losses .plot").first.locator(".ytick text").all_text_contents()
    assert set(ticks) == {odd.script, odd.formula}
    assert "<b>Leverage</b> has grown." in page.locator("#quality").inner_text()
    assert odd_visit.requests == [odd_page.as_uri()]
    assert odd_visit.complaints == []


def test_hovering_gives_the_quarter_and_the_value(odd_visit, odd):
    page = odd_visit.page
    page.locator("#summary .nsewdrag").hover(position={"x": 200, "y": 60}, force=True)
    page.wait_for_selector("#summary .hoverlayer text")
    quarter, value = page.locator("#summary .hoverlayer text").all_text_contents()
    query = "SELECT pd FROM pd_history WHERE segment = 'corporate' AND quarter = ?"
    assert value == f"History: {100 * odd.release.sql(query, [quarter]).iat[0, 0]:.4g}%"


def test_charts_are_redrawn_to_fit_the_paper(odd_visit):
    page = odd_visit.page
    page.evaluate(
        """addEventListener("beforeprint", () => {
            const left = document.querySelector("main").offsetLeft;
            window.printed = [...document.querySelectorAll(".main-svg")].map(
                svg => svg.getBoundingClientRect().right - left);
        })"""
    )
    assert page.pdf().startswith(b"%PDF")
    assert 690 < max(page.evaluate("printed")) <= 701
    page.wait_for_selector("body[data-drawn=true]:not(.paper)")
