"""Jobs from upload to download, through the real service."""

import gzip
import hashlib
import json
import subprocess

from bubblecall.app.services.example import SITES, simulate_species
from tests import tools
from tests.worker import jobs


def records(vcf):
    return [line.split("\t") for line in vcf.decode().splitlines() if not line.startswith("#")]


def sample_values(record, key):
    index = record[8].split(":").index(key)
    return [column.split(":")[index] for column in record[9:]]


def test_curl_gets_the_three_snps_of_discosnps_test_reads(server, tmp_path):
    folder = tools.installed("/usr/share/doc/discosnp/test")
    (tmp_path / "sheet.csv").write_text("sample,files\none,reads_sequence1.fasta.gz\ntwo,reads_sequence2.fasta.gz\n")

    def curl(path, *options):
        command = [tools.program("curl"), "-sS", "--fail-with-body", "--noproxy", "*", *options, server.url + path]
        return subprocess.run(command, capture_output=True, check=True, cwd=tmp_path).stdout

    fields = [f"reads=@{folder}/reads_sequence{n}.fasta.gz" for n in (1, 2)]
    fields += ['parameters={"method":"bubbles"}', "samples=@sheet.csv"]
    job_id = json.loads(curl("/api/v1/jobs", *(word for field in fields for word in ("-F", field))))["id"]
    server.client.wait(job_id)
    found = records(curl(f"/api/v1/jobs/{job_id}/files/variants.vcf"))
    depths = [[sorted(map(int, pair.split(","))) for pair in sample_values(record, "AD")] for record in found]
    assert sorted(depths) == [[[0, 74], [0, 86]], [[0, 110], [0, 114]], [[0, 124], [0, 134]]]


def test_real_illumina_reads_run(client):
    reads = tools.installed("/usr/share/doc/gasic/examples/reads/SRR059298_subset.fastq.gz")
    job = client.wait(client.submit([reads], parameters={"method": "bubbles"}))
    assert job["counts"]["bubbles"] == 12  # as many as DiscoSnp++ finds
    assert client.download(job["id"], "variants.fa").count(b">") == 2 * 12


def test_the_example_finds_the_planted_variants_and_genotypes(client, example_job):
    def pattern(is_indel, copies):
        return is_indel, min(copies, [2 - count for count in copies])  # either allele may be REF

    found = [
        pattern(len(record[3]) != len(record[4]), [genotype.count("1") for genotype in sample_values(record, "GT")])
        for record in records(client.download(example_job["id"], "variants.vcf"))
    ]
    planted = [pattern(len(site.alleles[1]) > 1, list(site.copies.values())) for site in simulate_species()[1]]
    assert sorted(found) == sorted(planted)
    assert (example_job["counts"]["variants"], example_job["warnings"]) == (SITES, [])


def test_downloads_match_their_checksums_and_nothing_else_is_served(client, example_job):
    for file in example_job["outputs"]:
        content = client.download(example_job["id"], file["name"])
        assert (len(content), hashlib.sha256(content).hexdigest()) == (file["size"], file["sha256"])
    path = f"/api/v1/jobs/{example_job['id']}"
    assert client.get(f"{path}/files/variants.vcf", headers={"Range": "bytes=2-11"}).content == b"fileformat"
    for name in ("table", "%2E%2E", "..%2Fgraph"):
        assert client.get(f"{path}/files/{name}").status_code == 404
    assert client.post(f"{path}/cancel").json()["error"]["code"] == "already_finished"


def test_a_damaged_file_fails_its_job_by_name_and_record_and_the_service_carries_on(client):
    name, good = jobs.read_files()[0]
    damaged = gzip.compress(good + b"@last\nACGTACGT\n+\nIIII\n" + good)
    failing, following = client.submit([(name, good), ("lane é.fq.gz", damaged)]), jobs.submit(client)
    job = client.wait(failing, "failed")
    error, record = job["error"], good.count(b"\n") // 4 + 1
    assert (error["kind"], error["file"], error["record"], job["attempt"]) == ("input", "lane é.fq.gz", record, 1)
    assert error["message"].startswith(f"lane é.fq.gz, record {record}: ")
    client.wait(following)


def test_a_rerun_reuses_the_graph_only_if_it_fits(client):
    def rerun(source, **changes):
        job_id = client.post(f"/api/v1/jobs/{source}/rerun", json={"parameters": changes}).json()["id"]
        return client.wait(job_id), "graph" in jobs.resumed_stages(client, job_id)

    first = client.wait(jobs.submit(client, method="bubbles"))["id"]
    other_k, reused = rerun(first, kmer_size=25)
    assert (other_k["counts"]["snps"], reused) == (jobs.SNPS, False)
    only_indels, reused = rerun(first, max_snps=0)
    assert (only_indels["counts"]["variants"], reused) == (0, True)
    client.delete(f"/api/v1/jobs/{first}")
    again, reused = rerun(only_indels["id"], max_snps=3)
    assert (again["counts"]["snps"], reused) == (jobs.SNPS, True)


def test_variants_are_placed_at_submission_or_later_and_the_index_goes_with_the_reference(server, client):
    def submitted(path, *reads):
        files = [("reference", ("g.fa", f">chr\n{jobs.GENOME}\n")), *(("reads", file) for file in reads)]
        return client.wait(client.post(path, files=files).raise_for_status().json()["id"])

    plain = client.wait(jobs.submit(client))["id"]
    later, at_once = submitted(f"/api/v1/jobs/{plain}/place"), submitted("/api/v1/jobs", *jobs.read_files())
    client.delete(f"/api/v1/jobs/{plain}")
    found = records(client.download(later["id"], "variants.vcf"))
    assert [record[:2] for record in found] == [["chr", str(at + 1)] for at in jobs.POSITIONS]
    assert found == records(client.download(at_once["id"], "variants.vcf"))

    index = server.settings["data_dir"] / "indexes" / later["reference"]["sha256"]
    for job in (later, at_once):
        assert index.exists()
        client.delete(f"/api/v1/jobs/{job['id']}")
    assert not index.exists()


def test_a_placement_needs_a_reference_and_cannot_change_the_calls(client, example_job):
    def field(**files):
        return client.post(f"/api/v1/jobs/{example_job['id']}/place", files=files).json()["error"]["fields"][0]["field"]

    assert field(name=(None, "x")) == "reference"
    assert field(reference_id=(None, "0" * 24)) == "reference_id"
    assert field(reference=("g.fa", ">g\nACGT\n"), parameters=(None, '{"kmer_size": 21}')) == "parameters"


def test_the_web_process_does_not_load_numba(server, example_job):
    [web] = server.descendants("--socket")
    libraries = [region.path for region in web.memory_maps()]
    assert any("pydantic_core" in path for path in libraries)
    assert not any("llvmlite" in path for path in libraries)
