from bucketsim.cli import main

main()
