from asrtk.bin.main import main

main()
