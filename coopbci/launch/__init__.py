"""Starting and stopping the processes of a local session or a demo."""
