from robustcell.cli.main import run

run()
