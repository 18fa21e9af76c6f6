# This needs an MPI world around it: ranks/test_mpi.py starts it under a launcher.
collect_ignore = ["ranks/test_api.py"]
# These need Slurm's daemons: `make test-slurm` runs them.
collect_ignore += ["slurm"]
# These need root, for network namespaces: `make test-hosts` runs them.
collect_ignore += ["hosts"]
# These are models for the tests to solve.
collect_ignore += ["models"]
