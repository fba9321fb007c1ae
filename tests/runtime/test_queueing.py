import os
from concurrent.futures import ThreadPoolExecutor

import httpx


def test_forms_that_are_submitted_together_all_start_their_runs(prefect_url):
    password = tuple(os.environ["PREFECT_API_AUTH_STRING"].split(":"))
    with httpx.Client(base_url=prefect_url, auth=password, timeout=120) as api:
        flow = api.post("/flows/", json={"name": "queued"}).json()["id"]
        deployment = api.post("/deployments/", json={"name": "queued", "flow_id": flow}).json()["id"]
        with ThreadPoolExecutor(3) as pool:
            answers = pool.map(lambda _: api.post(f"/deployments/{deployment}/create_flow_run", json={}), range(12))
            assert [answer.status_code for answer in answers] == [201] * 12
        api.delete(f"/deployments/{deployment}")
