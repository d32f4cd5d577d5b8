import pytest

from plantrel.common.errors import PlantrelError
from plantrel.dashboard import guard
from plantrel.dashboard.guard import Access
from tests.workspace.building import make_workspace

TOKEN = "a-token-for-these-tests"


@pytest.mark.parametrize(
    ("host", "status"),
    [
        ("localhost:8000", 200),
        ("[::1]:9", 200),
        ("other.example", 400),
        ("127.0.0.1.other.example", 400),
        ("other.example@localhost", 400),
        ("[", 400),
    ],
)
def test_it_answers_only_to_its_own_names(reader, host, status):
    assert reader.get("/api/data", headers={"host": host}).status_code == status


@pytest.mark.parametrize(
    "headers",
    [
        {"origin": "https://other.example"},
        {"origin": "http://127.0.0.1:9000"},
        {"origin": "null"},
        {"sec-fetch-site": "cross-site", "sec-fetch-dest": "script"},
        {"sec-fetch-site": "same-site", "sec-fetch-dest": "iframe"},
    ],
)
def test_another_page_can_neither_read_nor_change(reader, loaded_example, headers):
    before = (loaded_example / "plans" / "pathri.toml").read_text()
    assert reader.get("/api/fleet", headers=headers).status_code == 403
    assert reader.put("/api/programme?station=Pathri", json={}, headers=headers).status_code == 403
    assert (loaded_example / "plans" / "pathri.toml").read_text() == before


def test_a_link_from_elsewhere_opens_a_page_but_a_form_does_not_post(reader):
    navigating = {"sec-fetch-site": "cross-site", "sec-fetch-dest": "document"}
    opened = reader.get("/data", headers=navigating)
    assert opened.status_code == 200
    assert "frame-ancestors 'none'" in opened.headers["content-security-policy"]
    assert reader.post("/data/runs", headers=navigating).status_code == 403


@pytest.mark.parametrize("given", [{"host": "0.0.0.0"}, {"host": ""}, {"names": ("a.example",)}, {"token": "short"}])
def test_beyond_loopback_it_does_not_start_without_a_good_token(given):
    with pytest.raises(PlantrelError, match="PLANTREL_DASHBOARD_TOKEN"):
        Access(**given)


def test_with_a_token_nothing_is_shown_until_it_is_given(visit, loaded_example):
    client = visit(loaded_example, Access("0.0.0.0", TOKEN, ("plant.example",)), "http://plant.example")
    assert client.get("/plan").url.path == "/sign-in"
    assert [client.get(path).status_code for path in ("/api/data", "/openapi.json")] == [401, 401]
    assert client.post("/data/runs").status_code == 401
    assert client.get("/api/data", headers={"authorization": f"Bearer {TOKEN}x"}).status_code == 401
    assert client.get("/api/data", headers={"authorization": f"Bearer {TOKEN}"}).status_code == 200
    assert client.post("/sign-in", data={"token": "wrong é"}).status_code == 401
    cookie = client.post("/sign-in", data={"token": TOKEN}, follow_redirects=False).headers["set-cookie"]
    assert ("HttpOnly" in cookie, TOKEN in cookie) == (True, False)
    assert client.get("/api/data").status_code == 200
    assert client.get("/api/data", headers={"host": "other.example"}).status_code == 400


@pytest.mark.parametrize("states_its_length", [True, False])
def test_an_upload_past_the_limit_is_refused(visit, tmp_path, monkeypatch, states_its_length):
    monkeypatch.setattr(guard, "MAX_UPLOAD_BYTES", 1000)
    body = b'--x\r\nContent-Disposition: form-data; name="file"; filename="a.csv"\r\n\r\n' + b"a" * 2000 + b"\r\n--x--"
    response = visit(make_workspace(tmp_path)).post(
        "/api/uploads",
        content=body if states_its_length else iter([body]),
        headers={"content-type": "multipart/form-data; boundary=x"},
    )
    assert response.status_code == 413
    assert list((tmp_path / "raw_data").iterdir()) == []


@pytest.mark.parametrize(
    "route",
    [
        "PUT /api/settings",
        *(f"POST /{path}" for path in ("setup", "setup/units", "reports", "causes/rule", "plan/sheet")),
    ],
)
def test_the_guards_cover_the_routes_that_change_the_workspace(visit, reader, loaded_example, route):
    method, path = route.split()
    assert reader.request(method, path, headers={"origin": "https://other.example"}).status_code == 403
    assert reader.request(method, path, headers={"host": "other.example"}).status_code == 400
    assert reader.request(method, path, data={"text": "x" * 2**20}).status_code == 413
    assert visit(loaded_example, Access(token=TOKEN)).request(method, path).status_code == 401
