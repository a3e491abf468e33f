from manypeaks.cli import main

main()
