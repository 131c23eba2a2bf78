/var/ledgers	biba/6
/var/ledgers/*	biba/6
