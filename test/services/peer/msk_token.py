"""Prints the URL that botocore signs for a login to MSK, given a region, a time, and the three credentials."""

import sys

from botocore.auth import SigV4QueryAuth
from botocore.awsrequest import AWSRequest
from botocore.credentials import Credentials

region, time, *credentials = sys.argv[1:]


class AtThatTime(SigV4QueryAuth):
    def _modify_request_before_signing(self, request: AWSRequest) -> None:
        request.context["timestamp"] = time
        super()._modify_request_before_signing(request)


request = AWSRequest("GET", f"https://kafka.{region}.amazonaws.com/", params={"Action": "kafka-cluster:Connect"})
AtThatTime(Credentials(*credentials), "kafka-cluster", region, expires=900).add_auth(request)
print(request.url)
