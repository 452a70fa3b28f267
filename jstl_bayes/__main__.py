"""``python -m jstl_bayes`` is ``jstl``."""

from jstl_bayes.cli import main

if __name__ == "__main__":
    main()
