from foxabm.cli import main

main()
