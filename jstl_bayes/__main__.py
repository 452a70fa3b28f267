"""``python -m jstl_bayes`` is ``jstl``."""

from jstl_bayes.cli import console

if __name__ == "__main__":
    console()
