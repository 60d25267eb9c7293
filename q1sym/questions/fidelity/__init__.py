"""How near an accepted output is to the noiseless one."""
