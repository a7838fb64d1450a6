from comk_tui.cli.app import main

main()
