from erlangsurv._fronts.cli import main

raise SystemExit(main())
