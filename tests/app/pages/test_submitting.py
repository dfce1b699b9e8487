"""From files in the browser to a finished job."""

from typing import get_args

from playwright.sync_api import expect

from bubblecall.engine.model.parameters import Method, Parameters, option_of
from bubblecall.store.models import LOCAL_USER_ID, Job, JobState
from bubblecall.store.models.base import now
from tests import strains
from tests.browsing import download, follow, results_of, table_rows, upload
from tests.tools import installed

READS = [upload(name, content) for name, content in strains.CLEAN]


def open_form(page, files):
    page.goto("/")
    page.locator("#reads").set_input_files(files)
    expect(page.locator("#grouping")).to_be_visible()


def grouping(page):
    return {
        row.locator("input").first.input_value(): row.locator(".files span").all_inner_texts()
        for row in page.locator("#samples tr").all()
    }


def submit(page):
    page.get_by_role("button", name="Find variants").click()


def test_discosnps_test_reads_give_its_three_snps_with_its_read_counts(page):
    folder = installed("/usr/share/doc/discosnp/test")
    open_form(page, [folder / "reads_sequence1.fasta.gz", folder / "reads_sequence2.fasta.gz"])
    page.get_by_label("Method").select_option("bubbles")
    submit(page)
    results_of(page)
    rows = table_rows(page, "Table of variants")
    assert [(row["Type"], row["Phi"]) for row in rows] == [("SNP", "1.00")] * 3
    depths = {
        tuple(tuple(sorted(map(int, row[f"reads_sequence{n}"].split()[1].split(",")))) for n in (1, 2)) for row in rows
    }
    assert depths == {((0, 124), (0, 134)), ((0, 74), (0, 86)), ((0, 110), (0, 114))}
    assert download(page, "FASTA").count(b">SNP_higher_path") == 3


def test_the_example_runs_is_listed_and_can_be_deleted(page, client):
    page.goto("/")
    follow(page, "Try an example", "button")
    job_id = results_of(page)
    assert len(table_rows(page, "Table of variants")) >= 20
    follow(page, "Jobs")
    row = page.get_by_role("row").filter(has=page.locator(f"a[href='/jobs/{job_id}']"))
    expect(row).to_contain_text("Finished")
    row.get_by_role("link").click()
    page.wait_for_url(f"**/jobs/{job_id}")
    page.once("dialog", lambda dialog: dialog.dismiss())
    page.get_by_role("button", name="Delete").click()
    assert client.job(job_id)["state"] == "succeeded"
    page.once("dialog", lambda dialog: dialog.accept())
    follow(page, "Delete", "button")
    assert page.goto(f"/jobs/{job_id}").status == 404
    expect(page.get_by_role("heading", name="Not found")).to_be_visible()


def test_dropped_files_are_grouped_and_the_grouping_can_be_edited(page, client):
    page.goto("/")
    names = ["leaf_R1.fq", "leaf_R2.fq", "root_L001.fq", "root_L002.fq", "extra.fq", "<b>wrong.fq"]
    dropped = page.evaluate_handle(
        """([names, text]) => {
            const transfer = new DataTransfer();
            for (const name of names) transfer.items.add(new File([text], name));
            return transfer;
        }""",
        [names, strains.CLEAN[0][1].decode()],
    )
    page.locator("#drop").dispatch_event("drop", {"dataTransfer": dropped})
    expect(page.locator("#sample-count")).to_contain_text("4 samples from 6 files")
    assert grouping(page) == {"leaf": names[:2], "root": names[2:4], "extra": ["extra.fq"], "<b>wrong": names[5:]}

    page.get_by_role("button", name="Remove <b>wrong.fq").click()
    page.get_by_role("button", name="Split off root_L002.fq").click()
    page.get_by_label("Name of sample 4").fill("leaf")
    page.keyboard.press("Enter")
    expect(page.locator("#sample-count")).to_contain_text("3 samples from 5 files")
    page.get_by_label("Group of sample 1").fill("resistant")
    page.get_by_label("Ploidy of sample 2").select_option("pool")
    page.get_by_label("Minimum coverage of sample 3").fill("5")
    page.locator("#reads").set_input_files([upload("genome.fa", f">g\n{strains.GENOME_B}\n".encode())])
    page.get_by_label("Assembly of sample 4").check()
    submit(page)
    samples = client.job(results_of(page))["samples"]
    assert [
        (s["name"], [f["name"] for f in s["files"]], s["group"], s["ploidy"], s["min_count"], s["assembly"])
        for s in samples
    ] == [
        ("leaf", ["leaf_R1.fq", "leaf_R2.fq", "extra.fq"], "resistant", None, None, False),
        ("root", ["root_L001.fq"], None, "pool", None, False),
        ("root_L002", ["root_L002.fq"], None, None, 5, False),
        ("genome", ["genome.fa"], None, None, None, True),
    ]


def test_a_sheet_made_from_the_template_fills_the_form(page):
    page.goto("/")
    header = download(page, "Download a template").splitlines()[0]
    sheet = header + "\nÉté,a.fq,north,1,,\n=Hiver,b.fq,south,1,4,\n".encode()
    page.locator("#reads").set_input_files([READS[0], upload("samples.csv", sheet)])
    expect(page.locator("#sheet-warning")).to_contain_text("not in this job: =Hiver")
    page.locator("#reads").set_input_files([upload("c.fq")])
    expect(page.locator("#sheet-problem")).to_contain_text("no row names c.fq")
    submit(page)
    expect(page.locator("#sheet")).to_be_focused()
    page.get_by_role("button", name="Remove c.fq").click()
    page.locator("#reads").set_input_files([READS[1]])
    expect(page.get_by_label("Name of sample 2")).to_have_value("=Hiver")
    expect(page.locator("#sheet-problem")).to_be_hidden()
    submit(page)
    results_of(page)
    snps = [row for row in table_rows(page, "Table of variants") if row["Type"] == "SNP"]
    assert [{row["Été"].split()[0], row["=Hiver"].split()[0]} for row in snps] == [
        set(row["Alleles"].split("/")) for row in snps
    ]
    assert len(snps) == 3


def test_a_bad_parameter_is_named_before_any_upload_and_the_form_keeps_everything(page):
    sent = []
    page.on("request", lambda request: request.method == "POST" and sent.append(request.url))
    open_form(page, READS)
    page.get_by_label("k-mer size").fill("30")
    page.get_by_text("Advanced parameters").click()
    page.get_by_label("Longest indel").fill("many")
    page.get_by_text("Advanced parameters").click()
    page.get_by_label("Job name").fill("My strains")
    submit(page)
    expect(page.locator("#kmer_size-problem")).to_contain_text("Must be odd")
    expect(page.locator("#max_indel-problem")).to_be_visible()
    expect(page.get_by_label("k-mer size")).to_be_focused()
    assert (page.get_by_label("k-mer size").input_value(), list(grouping(page))) == ("30", ["a", "b"])
    assert all("/form/" in url for url in sent)
    page.get_by_label("k-mer size").fill("25")
    page.get_by_label("Longest indel").fill("")
    submit(page)
    results_of(page)
    expect(page.get_by_role("heading", name="My strains")).to_be_visible()


def test_the_form_shows_every_parameter_of_the_chosen_method_and_no_other(page):
    page.goto("/")
    page.get_by_text("Advanced parameters").click()
    for method in get_args(Method):
        page.get_by_label("Method").select_option(method)
        shown = page.locator("[data-parameters] [name]:visible").evaluate_all("inputs => inputs.map(i => i.name)")
        assert set(shown) == {
            name for name in Parameters.model_fields if method in (option_of(name).methods or [method])
        }


def test_a_damaged_file_fails_with_its_name_and_record(page):
    open_form(page, [upload("cut.fq", b"@r1\nACGT\n+\nIIII\n@r2\nACGT\n+\nII\n@r3\nACGT\n+\nIIII\n")])
    submit(page)
    expect(page.get_by_role("alert")).to_contain_text("cut.fq, record 2")


def test_no_variants_is_an_explained_result(page):
    open_form(page, READS[:1])
    submit(page)
    results_of(page)
    expect(page.get_by_role("heading", name="No variants")).to_be_visible()


def test_a_reference_in_the_form_gives_positions(page):
    open_form(page, READS)
    page.get_by_label("Reference genome").set_input_files([upload("a.fa", f">chr1\n{strains.GENOME_A}\n".encode())])
    submit(page)
    results_of(page)
    snps = [row["Position"].split()[0] for row in table_rows(page, "Table of variants") if row["Type"] == "SNP"]
    assert sorted(snps) == ["chr1:301", "chr1:601", "chr1:901"]


def test_a_waiting_job_shows_its_progress_live_and_can_be_cancelled(page, server):
    store = server.open_store()
    with store.write() as session:
        # Running, as far as anyone can tell, so no worker takes it.
        job = Job(owner_id=LOCAL_USER_ID, name="Slow", parameters={"method": "bubbles"}, samples=[])
        job.state, job.stage, job.attempt, job.heartbeat_at = JobState.RUNNING, "reads", 1, now().replace(year=2200)
        session.add(job)
    page.goto(f"/jobs/{job.id}")
    expect(page.get_by_role("heading", name="Reading the files")).to_be_visible()
    with store.write() as session:
        running = session.get(Job, job.id)
        running.stage, running.progress = "graph", 0.6
    expect(page.locator("#progress")).to_contain_text("60%")
    expect(page.get_by_role("heading", name="Building the graph")).to_be_visible()
    page.once("dialog", lambda dialog: dialog.accept())
    page.get_by_role("button", name="Cancel").click()
    expect(page.get_by_text("The job was cancelled")).to_be_visible()
    store.engine.dispose()
