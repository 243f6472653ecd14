"""ministack, without its Athena queries and Glue job runs, which report success though nothing has run."""

from ministack.app import main
from ministack.core import iam_evaluator
from ministack.core.responses import error_response_json
from ministack.services import athena, glue, s3

import ministack_savings


def refuse(_request: dict) -> tuple:
    message = "ministack only pretends to run queries and jobs. Use startEmulator({ engines: true })."
    return error_response_json("EnginesNotStarted", message, 400)


get_object = s3._get_object


def get_range(bucket: str, key: str, headers: dict, query: dict | None = None) -> tuple:
    """S3 serves a range of any version, and ministack only of the latest."""
    status, reply, body = get_object(bucket, key, headers, query)
    if status != 200 or "range" not in headers:
        return status, reply, body
    first, last = s3._parse_range(headers["range"], len(body))
    extent = {"Content-Length": str(last + 1 - first), "Content-Range": f"bytes {first}-{last}/{len(body)}"}
    kept = {name: value for name, value in reply.items() if "checksum" not in name.lower()}
    return 206, kept | extent, body[first : last + 1]


validate_token = iam_evaluator._validate_session_token


def validate_all_but_names(expected: str | None, given: object) -> object:
    """A handler's session token is its name, for the recorder. A link's signature is still verified."""
    return None if str(given).startswith("lambda:") else validate_token(expected, given)


if __name__ == "__main__":
    for service, handler in [(athena, "_start_query_execution"), (glue, "_start_job_run")]:
        if not hasattr(service, handler):
            raise SystemExit(f"{service.__name__} no longer has {handler}. Name its successor in {__file__}.")
        setattr(service, handler, refuse)
    s3._get_object = get_range
    iam_evaluator._validate_session_token = validate_all_but_names
    ministack_savings.install()
    main()
