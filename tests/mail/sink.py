"""An SMTP server on the given loopback port. It prints each message, decoded, as a line of JSON.

It refuses the sender refused@ and the recipient nobody@, and prints a line for each refusal too.
"""

import json
import sys
from email import message_from_bytes, policy

from aiosmtpd.controller import Controller


class Printer:
    async def handle_MAIL(self, _server, _session, envelope, address, _options):
        if address.startswith("refused@"):
            print(json.dumps({"refused": address}), flush=True)
            return "550 5.7.1 Not yours"
        envelope.mail_from = address
        return "250 OK"

    async def handle_RCPT(self, _server, _session, envelope, address, _options):
        if address.startswith("nobody@"):
            print(json.dumps({"refused": address}), flush=True)
            return "550 5.1.1 No such mailbox"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, _server, session, envelope):
        message = message_from_bytes(envelope.content, policy=policy.default)
        decoded = {
            "greeting": session.host_name,
            "recipients": envelope.rcpt_tos,
            "headers": {name.lower(): str(value) for name, value in message.items()},
            "body": message.get_content().replace("\r\n", "\n"),
        }
        print(json.dumps(decoded), flush=True)
        return "250 OK"


Controller(Printer(), hostname="127.0.0.1", port=int(sys.argv[1]), server_hostname="sink").start()
print("ready", flush=True)
# It ends with whoever started it.
sys.stdin.read()
