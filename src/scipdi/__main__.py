from scipdi.cli import main

main()
