"""The one-way design: clusters whose members are interchangeable."""
