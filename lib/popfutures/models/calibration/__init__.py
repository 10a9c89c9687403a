"""The errors that the UN's models leave out, learnt from the errors of the past."""
