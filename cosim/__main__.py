from cosim.commands.app import main

main()
