"""How long runs are carried out, whatever the model: worker processes, deadlines and progress."""
