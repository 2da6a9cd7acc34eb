"""Where elements may go: sites, keep-outs and spacing, and the last check of a layout."""
