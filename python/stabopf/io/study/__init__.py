"""Study files: a case, changes to it, and all that the flags of a command can say."""
