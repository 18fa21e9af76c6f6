# These need an MPI world around them: test_mpi.py starts them under a launcher.
collect_ignore = ["ranks", "models"]
# These need Slurm's daemons: `make test-slurm` runs them.
collect_ignore += ["slurm"]
