"""The plug-in for redback, which finds it by its entry points. Nothing else imports redback."""
