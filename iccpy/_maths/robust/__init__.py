"""Our one-way methods that assume no distribution, and the measures behind the cautions."""
