"""A small book, for the tests of books."""

import uuid

from tests.harness import JOBS, figures, market, swap

PEERS = {
    f"PEER-{i}": {"currency": "USD", "recovery": 0.4, "rating": "BBB", "par_spreads": {"5Y": 0.01 + i / 1000}}
    for i in range(3)
}
NEW_CLIENT = {
    "counterparty": "NEWCO",
    "credit": {"currency": "USD", "recovery": 0.4, "rating": "BBB", "proxy": {"by": ["rating"]}},
}


def morning():
    base = market()
    return base | {"credits": base["credits"] | PEERS}


class Book:
    """A new one, with the netting set "acme" on version 1."""

    def __init__(self, client, **settings):
        self.client, self.name = client, uuid.uuid4().hex
        self.path = f"/v1/books/{self.name}"
        self.settings = {"market": morning(), "currency": "USD", "investor": "BANK"}
        self.settings |= {"simulation": {"paths": 1024}} | settings
        self.put("", self.settings).raise_for_status()
        self.put("/netting-sets/acme", {"counterparty": "ACME", "trades": [swap()]}).raise_for_status()

    def put(self, path, body, version=None):
        return self.client.put(self.path + path, json=body, headers=_if_match(version))

    def delete(self, path, version=None):
        return self.client.delete(self.path + path, headers=_if_match(version))

    def get(self, path="", **parameters):
        return self.client.get(self.path + path, params=parameters)

    def quote(self, netting_set="acme", **change):
        return self.client.post(f"{self.path}/pre-deal", json={"netting_set": netting_set, **change})

    def mark(self, **request):
        """The job's id and its figures."""
        answer = self.client.post(f"{self.path}/marks", json=request)
        assert answer.status_code == 202, answer.text
        return answer.json()["id"], figures(self.client, answer.json()["id"])


def explain(client, first, second):
    answer = client.post("/v1/cva/explains", json={"from": first, "to": second})
    assert answer.status_code == 202, answer.text
    return figures(client, answer.json()["id"])


def rerun(client, id):
    request = client.get(f"{JOBS}/{id}/request").json()
    return figures(client, client.post(JOBS, json=request).raise_for_status().json()["id"])


def _if_match(version):
    return {} if version is None else {"If-Match": f'"{version}"'}
