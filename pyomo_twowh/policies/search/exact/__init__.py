"""The optimal policy of an item in whole units, as a Markov decision process with the long-run average cost."""
