/var/ledgers(/.*)?	biba/6
/var/unfinished
