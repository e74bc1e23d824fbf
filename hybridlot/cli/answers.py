"""PolicyColumns lives in display/answers.py."""

from hybridlot.cli.display.answers import PolicyColumns as PolicyColumns
