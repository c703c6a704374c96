"""Course, ball, rules and coach. Pure: events and the time go in, state comes out."""
