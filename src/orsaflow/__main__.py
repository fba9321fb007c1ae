from orsaflow.cli import main

main()
