from edyn_core.cli import main

raise SystemExit(main())
