"""A scheduler that is learnt: what it observes, what its actions mean, and how it runs in a study."""
