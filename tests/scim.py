"""Runs scim2-tester against a SCIM service: scim.py ADDRESS TOKEN."""

import sys
from collections import Counter

from httpx2 import Client
from scim2_client.engines.httpx2 import SyncSCIMClient
from scim2_tester import Status, check_server

address, token = sys.argv[1:]
client = Client(base_url=address, headers={"Authorization": f"Bearer {token}"})
results = check_server(SyncSCIMClient(client), seed=1)

faults = [it for it in results if it.status not in (Status.SUCCESS, Status.SKIPPED)]
for fault in faults:
    print(fault.status.name, fault.title, fault.reason)

print(dict(Counter(result.status.name for result in results)))
sys.exit(1 if faults or len(results) < 100 else 0)
