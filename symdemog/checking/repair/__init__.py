"""What a refuted claim was probably meant to say."""
