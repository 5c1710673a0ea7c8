"""Each kind of message, with its codec and its parts in the ledger. `table.py` lists them all."""
