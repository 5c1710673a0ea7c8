"""What the results say, in sentences. `answer.py` chooses which come first."""
