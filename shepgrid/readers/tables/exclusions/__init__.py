"""The flag file of --exclude. `periods` reads its dates, `stations` its ids, and `readings` finds what it lists."""
