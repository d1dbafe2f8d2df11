from semiring.testing import backend_fixture

backend = backend_fixture()
