"""A report on a user's own file.

``settings`` and ``analysis`` turn options into results, and know nothing of Jupyter or matplotlib:
``iccpy estimate`` needs no more. ``notebooks/report`` shows an analysis through ``summary``,
``sensitivity``, ``checks``, ``planning``, ``record`` and ``figures``. ``publish`` runs that
notebook and saves it through ``page`` and ``files``; ``batch`` does so many times.
"""
