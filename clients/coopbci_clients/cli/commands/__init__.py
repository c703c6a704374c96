"""One module for each command. They read options and call on the rest."""
